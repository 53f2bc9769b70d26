<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <replicate count="4" euler="0 0 1.570796327">
        <geom type="box" size="0.0125 0.0302 0.006" pos="0.0177 0 -0.006"/>
      </replicate>
      <geom type="box" size="0.13 0.09 0.01" pos="-0.05 0 -0.022"/>
      <geom type="box" size="0.008 0.02 0.05" pos="-0.06 0 0.038"/>
      <geom name="obstacle" type="box" size="0.006 0.006 0.0025" pos="0 0 -0.012"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.005 0.005 0.011" pos="0 0 0.109"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.088"/>
    </body>
  </worldbody>
</mujoco>
