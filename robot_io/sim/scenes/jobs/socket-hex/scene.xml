<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="head" vertex="
        0.0065 0.0037528 -0.007  0.0065 0.0037528 0
        0 0.0075056 -0.007  0 0.0075056 0
        -0.0065 0.0037528 -0.007  -0.0065 0.0037528 0
        -0.0065 -0.0037528 -0.007  -0.0065 -0.0037528 0
        0 -0.0075056 -0.007  0 -0.0075056 0
        0.0065 -0.0037528 -0.007  0.0065 -0.0037528 0"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <geom type="mesh" mesh="head"/>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.017"/>
      <geom name="obstacle" type="box" size="0.015 0.015 0.0035" pos="0 0 -0.0085"/>
    </body>
    <body name="tool">
      <frame name="part">
        <replicate count="6" euler="0 0 1.047197551">
          <geom type="box" size="0.0016625 0.00577 0.0075" pos="0.0083375 0 0.1175"/>
        </replicate>
      </frame>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.1"/>
    </body>
  </worldbody>
</mujoco>
