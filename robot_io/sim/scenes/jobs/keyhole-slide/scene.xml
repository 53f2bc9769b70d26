<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <!-- A plate with a square opening and a slot, over a floor. -->
      <geom type="box" size="0.02185 0.05 0.002" pos="-0.02815 0 -0.002"/>
      <geom type="box" size="0.05 0.02185 0.002" pos="0 0.02815 -0.002"/>
      <geom type="box" size="0.05 0.02185 0.002" pos="0 -0.02815 -0.002"/>
      <geom type="box" size="0.02185 0.0233 0.002" pos="0.02815 0.0267 -0.002"/>
      <geom type="box" size="0.02185 0.0233 0.002" pos="0.02815 -0.0267 -0.002"/>
      <geom type="box" size="0.016 0.05 0.002" pos="0.034 0 -0.002"/>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.018"/>
      <geom name="obstacle" type="box" size="0.00225 0.004 0.00175" pos="0.01775 0 -0.00225"/>
    </body>
    <body name="tool">
      <frame name="part">
        <geom type="cylinder" size="0.006 0.0015" pos="0 0 0.1435"/>
        <geom type="cylinder" size="0.003 0.007" pos="0 0 0.135"/>
      </frame>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.118"/>
    </body>
  </worldbody>
</mujoco>
