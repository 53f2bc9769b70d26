<mujoco>
  <compiler angle="radian"/>
  <asset>
    <mesh name="key" vertex="
        -0.008000 0.000000 0.105 0.004000 -0.006928 0.105 0.004000 0.006928 0.105 -0.008000 0.000000 0.13 0.004000 -0.006928 0.13 0.004000 0.006928 0.13"/>
  </asset>
  <worldbody>
    <body name="fixture">
      <frame euler="0 0.6109 0">
        <replicate count="3" euler="0 0 2.094395102">
          <geom type="box" size="0.0154 0.035 0.007" pos="0.0196 0 -0.007"/>
        </replicate>
        <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.024"/>
        <geom name="obstacle" type="box" size="0.01 0.01 0.00275" pos="0 0 -0.01425"/>
      </frame>
    </body>
    <body name="tool">
      <geom name="part" type="mesh" mesh="key"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.095"/>
    </body>
  </worldbody>
</mujoco>
