<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ecg-session">
    <comment>ECG Workbench session</comment>
    <icon name="ecg-workbench"/>
    <glob pattern="*.ecgsession"/>
  </mime-type>
  <mime-type type="application/x-ecg-recipe">
    <comment>ECG Workbench recipe</comment>
    <icon name="ecg-workbench"/>
    <glob pattern="*.ecgrecipe"/>
  </mime-type>
  <mime-type type="application/x-ecgz">
    <comment>Compressed ECG record</comment>
    <icon name="ecg-workbench"/>
    <glob pattern="*.ecgz"/>
  </mime-type>
  <mime-type type="application/x-wfdb-header">
    <comment>WFDB record</comment>
    <sub-class-of type="text/plain"/>
    <glob pattern="*.hea"/>
  </mime-type>
  <mime-type type="application/x-edf">
    <comment>EDF recording</comment>
    <glob pattern="*.edf"/>
  </mime-type>
  <!-- Fonts end in .bdf too, so the first bytes decide. -->
  <mime-type type="application/x-biosemi-bdf">
    <comment>BDF recording</comment>
    <magic><match type="string" offset="1" value="BIOSEMI"/></magic>
    <glob pattern="*.bdf"/>
  </mime-type>
  <mime-type type="application/x-ishne">
    <comment>ISHNE Holter recording</comment>
    <magic><match type="string" offset="0" value="ISHNE1.0"/></magic>
  </mime-type>
</mime-info>
