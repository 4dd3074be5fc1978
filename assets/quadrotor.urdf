<?xml version="1.0"?>
<!-- A quadrotor in the "+" layout, with the front rotor on +x. -->
<robot name="quadrotor">
  <material name="frame"><color rgba="0.15 0.16 0.19 1"/></material>
  <link name="body">
    <inertial>
      <mass value="1.28"/>
      <inertia ixx="0.0226" iyy="0.0226" izz="0.0221" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.46 0.022 0.016"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><box size="0.022 0.46 0.016"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0 0" rpy="0 0 0.7854"/><geometry><box size="0.12 0.12 0.05"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.23 0 0.012" rpy="0 0 0"/><geometry><cylinder radius="0.02" length="0.045"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0.23 0.012" rpy="0 0 0"/><geometry><cylinder radius="0.02" length="0.045"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="-0.23 0 0.012" rpy="0 0 0"/><geometry><cylinder radius="0.02" length="0.045"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 -0.23 0.012" rpy="0 0 0"/><geometry><cylinder radius="0.02" length="0.045"/></geometry><material name="frame"/></visual>
    <collision><geometry><cylinder radius="0.35" length="0.08"/></geometry></collision>
  </link>
</robot>
