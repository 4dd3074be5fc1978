<?xml version="1.0"?>
<!-- The ground, z = 0. It is a slab because an endless plane would be tested for contact at every step. -->
<robot name="ground">
  <link name="ground">
    <contact><lateral_friction value="1"/></contact>
    <inertial>
      <mass value="0"/>
      <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 -0.5"/><geometry><box size="2000 2000 1"/></geometry></collision>
  </link>
</robot>
