<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <replicate count="8" euler="0 0 0.785398163">
        <geom type="box" size="0.0034375 0.00621 0.01" pos="0.0115625 0 -0.01"/>
      </replicate>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.03"/>
      <geom name="obstacle" type="box" size="0.009 0.009 0.004" pos="0 0 -0.021"/>
      <frame name="latch">
        <body name="left" pos="-0.0102 0 -0.009">
          <joint type="slide" axis="-1 0 0" range="0 0.003" stiffness="4500" springref="-0.002" damping="15"
                 armature="0.05" solreflimit="0.002 1" solimplimit="0.99 0.99 0.001"/>
          <geom type="sphere" size="0.002" mass="0.2" contype="0" conaffinity="2" priority="1" friction="0.1 0 0"/>
        </body>
        <body name="right" pos="0.0102 0 -0.009">
          <joint type="slide" axis="1 0 0" range="0 0.003" stiffness="4500" springref="-0.002" damping="15"
                 armature="0.05" solreflimit="0.002 1" solimplimit="0.99 0.99 0.001"/>
          <geom type="sphere" size="0.002" mass="0.2" contype="0" conaffinity="2" priority="1" friction="0.1 0 0"/>
        </body>
      </frame>
    </body>
    <body name="tool">
      <frame name="part">
        <geom type="cylinder" size="0.008 0.014" pos="0 0 0.146"/>
        <!-- The ridges touch the balls only, as if they ran in grooves. -->
        <geom type="capsule" size="0.0015" fromto="0.0073 -0.002 0.151 0.0073 0.002 0.151" contype="2"/>
        <geom type="capsule" size="0.0015" fromto="-0.0073 -0.002 0.151 -0.0073 0.002 0.151" contype="2"/>
      </frame>
      <geom name="fingers" type="box" size="0.012 0.012 0.01" pos="0 0 0.122"/>
    </body>
  </worldbody>
</mujoco>
