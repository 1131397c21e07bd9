<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" xmlns:x="urn:example" schemaVersion="1.2">
  <Source>decim tests</Source>
  <Created>2024-02-29T00:00:00Z</Created>
  <!-- A comment, and below an element of another schema -->
  <Network code="XX">
    <Station code="TEST">
      <Latitude>0</Latitude>
      <Longitude>0</Longitude>
      <Elevation>0</Elevation>
      <Site><Name>Nowhere &amp; back</Name></Site>
      <TotalNumberChannels>9</TotalNumberChannels>
      <SelectedNumberChannels>1</SelectedNumberChannels>
      <Channel code="LHZ" locationCode="00" startDate="2020-01-01T00:00:00Z" sourceID="FDSN:XX_TEST_00_L_H_Z">
        <x:Vault depth="3"/>
        <Latitude>0</Latitude>
        <Longitude>0</Longitude>
        <Elevation>0</Elevation>
        <Depth>0</Depth>
        <SampleRate>1</SampleRate>
        <SampleRateRatio><NumberSamples>1</NumberSamples><NumberSeconds>1</NumberSeconds></SampleRateRatio>
        <ClockDrift>0.5</ClockDrift>
        <Response>
          <InstrumentSensitivity>
            <Value>1010000</Value>
            <Frequency>0.1</Frequency>
            <InputUnits><Name>m/s</Name></InputUnits>
            <OutputUnits><Name>count</Name></OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits><Name>m/s</Name></InputUnits>
              <OutputUnits><Name>V</Name></OutputUnits>
              <PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType>
              <NormalizationFactor>1.2625</NormalizationFactor>
              <NormalizationFrequency>0.1</NormalizationFrequency>
              <Zero number="0"><Real>0</Real><Imaginary>0</Imaginary></Zero>
              <Pole number="0"><Real>-0.075</Real><Imaginary>0</Imaginary></Pole>
            </PolesZeros>
            <StageGain><Value>1000</Value><Frequency>0.1</Frequency></StageGain>
          </Stage>
          <Stage number="2">
            <Coefficients>
              <InputUnits><Name>V</Name></InputUnits>
              <OutputUnits><Name>count</Name></OutputUnits>
              <CfTransferFunctionType>DIGITAL</CfTransferFunctionType>
            </Coefficients>
            <Decimation>
              <InputSampleRate>1</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0</Delay>
              <Correction>0</Correction>
            </Decimation>
            <StageGain><Value>1000</Value><Frequency>0</Frequency></StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
  </Network>
</FDSNStationXML>
