<?xml version="1.0" encoding="UTF-8"?>
<offers participant="TEMBUSU">
  <!-- The two rows that were refused in 2-variations.csv, mended. -->
  <energy unit="CCP1" date="2027-03-09" period="38" rampUp="12.0" rampDown="12.0" capacity="300.0" reference="Cooling pump repair">
    <pair price="-20.00" quantity="160.0"/>
    <pair price="142.50" quantity="120.0"/>
  </energy>
  <regulation unit="ESS1" date="2027-03-09" period="37">
    <pair price="240.00" quantity="20.0"/>
  </regulation>
</offers>
