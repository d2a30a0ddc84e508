<?xml version="1.0"?>
<!-- A made-up pressure tank. Rates are per hour. -->
<opsa-mef name="pressure tank">
  <define-fault-tree name="tank">
    <define-gate name="rupture">
      <label>The tank bursts</label>
      <or><basic-event name="wall-defect"/><gate name="overpressure"/></or>
    </define-gate>
    <define-gate name="overpressure">
      <and><gate name="pump-runs-on"/><gate name="no-relief"/></and>
    </define-gate>
    <define-gate name="pump-runs-on">
      <or>
        <basic-event name="contactor-welded"/>
        <atleast min="2"><event name="switch-a"/><event name="switch-b"/><event name="switch-c"/></atleast>
      </or>
    </define-gate>
    <define-gate name="no-relief">
      <or><basic-event name="valve-stuck"/><house-event name="valve-isolated"/></or>
    </define-gate>
    <define-CCF-group name="switches" model="beta-factor">
      <members><basic-event name="switch-a"/><basic-event name="switch-b"/><basic-event name="switch-c"/></members>
      <distribution><exponential><parameter name="switch-rate"/><system-mission-time/></exponential></distribution>
      <factor level="3"><float value="0.05"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="switch-rate" unit="hours-1"><float value="4e-6"/></define-parameter>
    <define-house-event name="valve-isolated"><constant value="false"/></define-house-event>
    <define-basic-event name="wall-defect"><float value="1e-6"/></define-basic-event>
    <define-basic-event name="contactor-welded">
      <exponential><float value="3e-7"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="valve-stuck">
      <periodic-test><float value="2e-6"/><float value="4380"/><float value="4380"/><system-mission-time/></periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
