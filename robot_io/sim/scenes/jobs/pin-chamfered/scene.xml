<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="wall" vertex="
        0.00505 -0.02072 -0.02  0.00505 0.02072 -0.02
        0.00505 -0.02072 -0.001  0.00505 0.02072 -0.001
        0.00605 -0.02072 0  0.00605 0.02072 0
        0.05 -0.02072 0  0.05 0.02072 0
        0.05 -0.02072 -0.02  0.05 0.02072 -0.02"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <!-- MuJoCo collides convex shapes only, so the hole is the gap between eight walls. -->
      <replicate count="8" euler="0 0 0.785398163">
        <geom type="mesh" mesh="wall"/>
      </replicate>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.03"/>
      <geom name="obstacle" type="box" size="0.006 0.006 0.00375" pos="0 0 -0.02125"/>
    </body>
    <body name="tool">
      <geom name="part" type="cylinder" size="0.005 0.014" pos="0 0 0.126"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.102"/>
    </body>
  </worldbody>
</mujoco>
