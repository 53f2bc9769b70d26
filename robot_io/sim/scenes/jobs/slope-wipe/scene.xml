<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <frame name="plate" euler="0 -0.069813 0">
        <geom type="box" size="0.16 0.08 0.005" pos="0.1 0 -0.005"/>
      </frame>
      <geom type="box" size="0.2 0.1 0.01" pos="0.1 0 -0.04"/>
    </body>
    <body name="tool">
      <geom type="sphere" size="0.015" pos="0 0 0.1"/>
    </body>
  </worldbody>
</mujoco>
