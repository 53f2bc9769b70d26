<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="wall" vertex="
        0.006075 -0.0058 -0.025  0.006075 0.0058 -0.025
        0.006075 -0.0058 -0.0003  0.006075 0.0058 -0.0003
        0.006375 -0.0058 0  0.006375 0.0058 0
        0.014 -0.0058 0  0.014 0.0058 0
        0.014 -0.0058 -0.025  0.014 0.0058 -0.025"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <frame euler="1.570796327 0 0">
        <replicate count="8" euler="0 0 0.785398163">
          <geom type="mesh" mesh="wall"/>
        </replicate>
        <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.035"/>
        <geom name="obstacle" type="box" size="0.007 0.007 0.004" pos="0 0 -0.026"/>
      </frame>
    </body>
    <body name="tool">
      <geom name="part" type="cylinder" size="0.006 0.0175" pos="0 0 0.1525"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.125"/>
    </body>
  </worldbody>
</mujoco>
