<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="cylinder" size="0.007 0.03" pos="0 0 -0.03"/>
      <geom type="box" size="0.08 0.08 0.01" pos="0 0 -0.06"/>
      <geom name="obstacle" type="box" size="0.03 0.03 0.003" pos="0 0 -0.05"/>
    </body>
    <body name="tool">
      <frame name="part">
        <replicate count="4" euler="0 0 1.570796327">
          <geom type="box" size="0.005 0.021 0.005" pos="0.016 0 0.125"/>
        </replicate>
      </frame>
    </body>
  </worldbody>
</mujoco>
