# @package _global_
network:
  subnetworks:
    wheels: {actions: [0, 1, 2], state: ACTIVE}
    torquers: {actions: [3, 4, 5], state: ACTIVE}
