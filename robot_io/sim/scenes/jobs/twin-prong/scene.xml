<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.014125 0.03 0.008" pos="-0.025875 0 -0.008"/>
      <geom type="box" size="0.014125 0.03 0.008" pos="0.025875 0 -0.008"/>
      <geom type="box" size="0.04 0.013875 0.008" pos="0 -0.016125 -0.008"/>
      <geom type="box" size="0.04 0.013875 0.008" pos="0 0.016125 -0.008"/>
      <geom type="box" size="0.00725 0.03 0.008" pos="0 0 -0.008"/>
      <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.026"/>
      <geom name="obstacle" type="box" size="0.02 0.02 0.00275" pos="0 0 -0.01625"/>
    </body>
    <body name="tool">
      <frame name="part">
        <geom type="capsule" size="0.002" fromto="0.0095 0 0.105 0.0095 0 0.123"/>
        <geom type="capsule" size="0.002" fromto="-0.0095 0 0.105 -0.0095 0 0.123"/>
        <geom type="box" size="0.017 0.008 0.008" pos="0 0 0.098"/>
      </frame>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.08"/>
    </body>
  </worldbody>
</mujoco>
