<?xml version="1.0"?>
<!-- A disc of unit radius, scaled to reach the farthest anchor. -->
<robot name="platform">
  <link name="deck">
    <inertial>
      <mass value="0.38"/>
      <inertia ixx="0.0154" iyy="0.0154" izz="0.0306" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><cylinder radius="1" length="0.08"/></geometry></collision>
  </link>
</robot>
