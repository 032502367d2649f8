project:
  key: example
  name: 示例 example
  timezone: Asia/Shanghai
  simulated: true
  reporting:
    contract: C2
    number_prefix: JC-
  approvals: true
  trigger_plan:
  - level: warning
    name: Alert
  profiles:
  - name: Flats
    traffic_kpa: 10.0
    from_m: 1000.0
    to_m: 2000.0
  charts:
  - instruments:
    - SP-1
    - Tide
    name: Tide
sections:
- name: K1+200
  layers:
  - name: Clay
    thickness_m: 8.0
    su_kpa: 18.0
    phi_cu_deg: 16.0
    modulus_kpa: 900.0
    cv_m2_year: 3.0
  - name: Sand
    thickness_m: 3.0
    phi_deg: 32.0
    drained: true
  geometry:
    base_width_m: 40.0
    side_slope: 2.0
    berm_width_m: 0.0
    berm_height_m: 0.0
  drains:
    spacing_m: 1.4
    length_m: 8.0
    pattern: triangle
    width_m: 0.1
    thickness_m: 0.004
    diameter_m: null
    smear_ratio: 1.0
    permeability_ratio: 1.0
    kh_m_s: null
    discharge_m3_year: null
  open_water_level_m: -0.5
  ground_profile:
  - offset_m: 24.0
    level_m: 0.0
  - offset_m: 26.0
    level_m: -1.0
  - offset_m: 28.0
    level_m: 0.0
  old_embankment:
    height_m: 1.0
    crest_width_m: 8.0
    side_slope: 2.0
    offset_m: 0.0
    consolidation: 1.0
  geotextiles:
  - level_m: 0.3
    strength_kn_m: 50.0
  treated_zones:
  - from_offset_m: 12.0
    to_offset_m: 20.0
    depth_m: 8.0
    replacement_ratio: 0.1
    column_su_kpa: 100.0
  planned_lift_m: 0.5
  chainage_m: 1200.0
- name: Bare
  loads:
  - time: '2026-11-05T00:00:00'
    fill_height_m: 1.0
- name: K1+400
  chainage_m: 1400.0
- name: Yard
  is_zone: true
  outline_m:
  - - 0.0
    - 0.0
  - - 150.0
    - 0.0
  - - 150.0
    - 100.0
  - - 0.0
    - 100.0
structures:
- name: Silo
  tilt_warning: 0.003
  final_tilt_warning: 0.004
  raft:
    thickness_m: 0.5
    pressure_kpa: 12.0
  outline:
  - x_m: 0.0
    y_m: 0.0
  - x_m: 10.0
    y_m: 0.0
  - x_m: 10.0
    y_m: 10.0
  - x_m: 0.0
    y_m: 10.0
  openings:
  - opening: Shaft
    x_m: 4.0
    y_m: 4.0
  - opening: Shaft
    x_m: 6.0
    y_m: 4.0
  - opening: Shaft
    x_m: 5.0
    y_m: 6.0
  columns:
  - x_m: 2.0
    y_m: 2.0
    load_kn: 900.0
  - x_m: 2.0
    y_m: 8.0
    load_kn: 900.0
  - x_m: 8.0
    y_m: 2.0
    load_kn: 900.0
  - x_m: 8.0
    y_m: 8.0
    load_kn: 900.0
  frame:
    storeys: 2
    column_width_m: 0.4
    beam_width_m: 0.3
    beam_depth_m: 0.5
    storey_height_m: 3.3
    modulus_gpa: 30.0
foundations:
- name: Block A
  diameter_m: 0.4
  replacement_ratio: 0.08
  design:
    composite_capacity_kpa: 300.0
    pile_capacity_kn: 380.0
    soil_capacity_kpa: 100.0
    beta: 0.9
instruments:
- name: SP-1
  section: K1+200
  aliases:
  - 沉降板1
  offset_m: 0.0
  predicted:
  - time: '2026-06-08T00:00:00'
    settlement_mm: 0.0
  - time: '2026-12-25T00:00:00'
    settlement_mm: 600.0
- name: DM-1
  kind: deep_marker
  section: K1+200
  depth_m: 8.0
- name: ST-1
  kind: side_stake
  section: K1+200
  offset_m: -21.0
- name: IN-1
  kind: inclinometer
  section: K1+200
  offset_m: 21.0
  casing:
    stable_below_m: 3.0
- name: PZ-1
  kind: piezometer
  section: K1+200
  depth_m: 4.0
- name: FV-1
  kind: vane
  section: K1+200
- name: SP-2
  section: Bare
  maintenance:
    until: '2027-01-03T00:00:00'
    reason: Bent
    since: '2026-12-25T09:37:46.418450+08:00'
- name: PC-1
  kind: pressure_cell
  replacement_ratio: 0.1
- name: M1
  structure: Silo
  easting_m: 0.0
  northing_m: 0.0
- name: M2
  structure: Silo
  easting_m: 10.0
  northing_m: 0.0
- name: M3
  structure: Silo
  easting_m: 0.0
  northing_m: 10.0
- name: Loose
  kind: plate
- name: No unit
  kind: plate
- name: SP-3
  kind: plate
  section: K1+400
  offset_m: 0.0
- name: P1
  kind: plate
  section: Yard
  easting_m: 25.0
  northing_m: 25.0
- name: P2
  kind: plate
  section: Yard
  easting_m: 75.0
  northing_m: 25.0
- name: P3
  kind: plate
  section: Yard
  easting_m: 125.0
  northing_m: 25.0
- name: P4
  kind: plate
  section: Yard
  easting_m: 25.0
  northing_m: 75.0
- name: P5
  kind: plate
  section: Yard
  easting_m: 75.0
  northing_m: 75.0
- name: P6
  kind: plate
  section: Yard
  easting_m: 125.0
  northing_m: 75.0
- name: BM1
  kind: benchmark
  levels:
  - time: '2026-12-23T16:00:00Z'
    level_m: 10.0
- name: L1
  kind: plate
- name: Tide
  kind: other
  unit: m
- name: value Tide
  kind: other
load_tests:
- name: Pan's pile
  kind: pile
  diameter_m: 1.1
  length_m: 26.6
  modulus_gpa: 27.0
- name: P1
  kind: pile
  foundation: Block A
- name: S1
  kind: soil
  foundation: Block A
  plate_width_m: 0.707
- name: C1
  kind: composite
  foundation: Block A
  plate_width_m: 1.25
- name: P2
  kind: pile
  override:
    characteristic: 400.0
    reason: Tested elsewhere
