# @package _global_
# Land on Mars from four Doppler altimeter beams over a terrain map (Gaudet and Linares).
defaults:
  - /schema/task@task: mars_radar
  - shared/mars_descent@_here_
  - override /dynamics: mars_nominal
  - override /randomization: envelope

steps: 12_000_000

task:
  pointing: target # or velocity; each has its own scenario below
  target_pointing: # Tables 10 and 11
    start:
      position_m: [[0, 1000], [-500, 500], [1000, 1000]]
      velocity_mps: [[-30, -10], [-30, 30], [-50, -40]]
    target_above_ground_m: 6.7
    glideslope: {floor: 0.0, penalty: 0.0, margin: 0.0, decay: 0.05}
  velocity_pointing: # Table 9
    start:
      position_m: [[0, 2000], [-1000, 1000], [2300, 2400]]
      velocity_mps: [[-70, -30], [-30, 30], [-90, -70]]
    target_above_ground_m: 76.7
    # Below `floor` the episode ends with `penalty`; within `margin` of it every step costs.
    glideslope: {floor: 0.5, penalty: 50.0, margin: 0.1, decay: 0.05}
  training:
    miss_scale_m: 3.0
    soft_speed_mps: 1.2
    speed_scale_mps: 4.0
  altimeter:
    model: plane_stack # the paper's, or ray_cast, which is exact
    beam_offset_deg: 22.5
    plane_spacing_m: 1.0
    max_range_m: 10000.0
    velocity_bias: [-0.25, 0.0, -1.0] # pointing=velocity aims along this plus the unit velocity
  terrain:
    file: null # your own map: GeoTIFF, PDS3, ESRI ASCII, .npy or .csv
    cell_m: 4.0 # unless the file gives its own
    target_m: [4000.0, 4000.0] # from the first cell
    target_deg: null # or [latitude, east longitude], on a map that has them
    no_data: null # what marks a void, if the file does not say
    # Without a file the terrain is synthetic, since the paper's map is not public. It has that
    # map's size, relief and height under the target.
    seed: 0
    train_maps: 0 # train on so many other synthetic maps, of 21 MB each; only the test sees this one
    size_m: [10500.0, 8000.0]
    relief_m: 382.8
    target_ground_m: 323.3
    hill_radius_m: 400.0
    longest_wave_m: 8000.0
    hurst_exponent: 1.0
  # An observation is asinh(value / knee); null leaves SI units.
  observation_knees: [10.0, 10.0, 10.0, 10.0, 3.0, 3.0, 3.0, 3.0] # ranges, then Doppler speeds
  beam_differences: false # true: observe the mean of the four beams and three differences between them
  ranges:
    envelope:
      mass_scale: {uniform: [0.9, 1.1]}
