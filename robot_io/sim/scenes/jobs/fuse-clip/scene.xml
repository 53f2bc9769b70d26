<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.023"/>
      <geom name="obstacle" type="box" size="0.003 0.003 0.00275" pos="0 0 -0.01325"/>
      <frame name="jaws">
        <body pos="0 0.0068 -0.002">
          <joint type="slide" axis="0 1 0" range="0 0.004" stiffness="6000" springref="-0.002" damping="15"
                 armature="0.05" solreflimit="0.002 1" solimplimit="0.99 0.99 0.001"/>
          <geom type="capsule" size="0.003" fromto="-0.012 0 0 0.012 0 0" mass="0.2" priority="1" friction="0.15 0 0"/>
        </body>
        <body pos="0 -0.0068 -0.002">
          <joint type="slide" axis="0 -1 0" range="0 0.004" stiffness="6000" springref="-0.002" damping="15"
                 armature="0.05" solreflimit="0.002 1" solimplimit="0.99 0.99 0.001"/>
          <geom type="capsule" size="0.003" fromto="-0.012 0 0 0.012 0 0" mass="0.2" priority="1" friction="0.15 0 0"/>
        </body>
      </frame>
    </body>
    <body name="tool">
      <geom name="part" type="capsule" size="0.005" fromto="-0.017 0 0.115 0.017 0 0.115"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.095"/>
    </body>
  </worldbody>
</mujoco>
