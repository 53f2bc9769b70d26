<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="end" vertex="
        0.00515 -0.013 -0.014  0.00515 0.013 -0.014
        0.00515 -0.013 -0.0007  0.00515 0.013 -0.0007
        0.00585 -0.013 0  0.00585 0.013 0
        0.013 -0.013 0  0.013 0.013 0
        0.013 -0.013 -0.014  0.013 0.013 -0.014"/>
    <mesh name="side" vertex="
        0.00165 -0.013 -0.014  0.00165 0.013 -0.014
        0.00165 -0.013 -0.0007  0.00165 0.013 -0.0007
        0.00235 -0.013 0  0.00235 0.013 0
        0.013 -0.013 0  0.013 0.013 0
        0.013 -0.013 -0.014  0.013 0.013 -0.014"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <body name="barrel">
        <joint axis="0 0 -1" range="0 1.0472" frictionloss="0.15" damping="0.02"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <inertial pos="0 0 0" mass="1" diaginertia="0.002 0.002 0.002"/>
        <replicate count="2" euler="0 0 3.141592654">
          <geom type="mesh" mesh="end"/>
          <geom type="mesh" mesh="side" euler="0 0 1.570796327"/>
        </replicate>
        <geom type="box" size="0.013 0.013 0.003" pos="0 0 -0.017"/>
        <geom name="obstacle" type="box" size="0.006 0.003 0.0035" pos="0 0 -0.0145"/>
      </body>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.03"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.005 0.0015 0.01" pos="0 0 0.1"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.08"/>
    </body>
  </worldbody>
</mujoco>
