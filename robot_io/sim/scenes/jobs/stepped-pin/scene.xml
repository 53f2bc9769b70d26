<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <replicate count="8" euler="0 0 0.785398163">
        <geom type="box" size="0.016925 0.018 0.009" pos="0.023075 0 -0.009"/>
      </replicate>
      <replicate count="8" euler="0 0 0.785398163">
        <geom type="box" size="0.01735 0.018 0.004" pos="0.02265 0 -0.022"/>
      </replicate>
      <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.036"/>
      <geom name="obstacle" type="box" size="0.008 0.008 0.00275" pos="0 0 -0.02625"/>
    </body>
    <body name="tool">
      <frame name="part">
        <geom type="cylinder" size="0.0045 0.006" pos="0 0 0.144"/>
        <geom type="cylinder" size="0.006 0.011" pos="0 0 0.129"/>
      </frame>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.108"/>
    </body>
  </worldbody>
</mujoco>
