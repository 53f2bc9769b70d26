<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="wall" vertex="
        0.004875 -0.012 -0.011  0.004875 0.012 -0.011
        0.004875 -0.012 -0.0005  0.004875 0.012 -0.0005
        0.005375 -0.012 0  0.005375 0.012 0
        0.012 -0.012 0  0.012 0.012 0
        0.012 -0.012 -0.011  0.012 0.012 -0.011"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <replicate count="4" euler="0 0 1.570796327">
        <geom type="mesh" mesh="wall"/>
      </replicate>
      <geom type="box" size="0.012 0.012 0.0095" pos="0 0 -0.0205"/>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.04"/>
      <geom name="obstacle" type="box" size="0.006 0.006 0.00325" pos="0 0 -0.01175"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.00475 0.00475 0.008" pos="0 0 0.142"/>
      <geom name="fingers" type="box" size="0.008 0.008 0.01" pos="0 0 0.124"/>
    </body>
  </worldbody>
</mujoco>
