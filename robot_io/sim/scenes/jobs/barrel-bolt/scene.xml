<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <!-- The knob's stem and the ridge between the notches touch each other only. -->
      <geom type="box" size="0.0135 0.006 0.004" pos="0.0175 0 -0.006" conaffinity="4"/>
      <body name="knob" pos="0 0 -0.025">
        <joint type="slide" axis="1 0 0" range="0 0.035" frictionloss="3" damping="10"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <joint axis="1 0 0" range="0 0.8727" frictionloss="0.1" damping="0.03"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <inertial pos="0 0 0" mass="0.8" diaginertia="0.003 0.003 0.003"/>
        <geom type="capsule" size="0.005" fromto="-0.02 0 0 0.04 0 0"/>
        <geom type="capsule" size="0.003" fromto="0 0 0.005 0 0 0.025" contype="4" conaffinity="0"/>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
