"""Where things are in a row of sensor data and in a row of estimates."""

# A sample: specific force (m/s²) and rate (rad/s) in the body frame, over the step that has just ended;
# then position (m) and quaternion in the world, all NaN when MoCap has nothing for this step.
ACCEL, GYRO, POSITION, QUATERNION, SAMPLE_WIDTH = 0, 3, 6, 9, 13
POSE = slice(POSITION, SAMPLE_WIDTH)

# An estimate: position, quaternion and world velocity. The filter's `state` goes on with the body rate.
STATE_POSITION, STATE_QUATERNION, STATE_VELOCITY, STATE_RATE, STATE_WIDTH = 0, 3, 7, 10, 13
ESTIMATE_WIDTH = STATE_RATE
