<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <!-- MuJoCo collides convex shapes only, so the hole is the gap between eight walls. -->
      <replicate count="8" euler="0 0 0.785398163">
        <geom type="box" size="0.02345 0.02071 0.0075" pos="0.02655 0 -0.0075"/>
      </replicate>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.025"/>
      <geom name="obstacle" type="box" size="0.004 0.004 0.0035" pos="0 0 -0.0165"/>
    </body>
    <body name="tool">
      <geom name="part" type="cylinder" size="0.003 0.01" pos="0 0 0.09"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.07"/>
    </body>
  </worldbody>
</mujoco>
