<?xml version="1.0"?>
<!-- A multirotor of any layout, as the disc that its rotors sweep. -->
<robot name="quadrotor">
  <link name="body">
    <inertial>
      <mass value="1.28"/>
      <inertia ixx="0.0226" iyy="0.0226" izz="0.0221" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><cylinder radius="0.35" length="0.08"/></geometry></collision>
  </link>
</robot>
