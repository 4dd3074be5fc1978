<?xml version="1.0"?>
<!-- The plane z = 0. -->
<robot name="ground">
  <link name="ground">
    <contact><lateral_friction value="1"/></contact>
    <inertial>
      <mass value="0"/>
      <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><plane normal="0 0 1"/></geometry></collision>
  </link>
</robot>
