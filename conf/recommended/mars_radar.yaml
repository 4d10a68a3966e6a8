# Settings that work for task=mars_radar; docs/guides/configuration.md explains the format.

- include: mars_landing

- when: {algorithm: ppo, budget: paper}
  set:
    steps: 27_000_000

# Casting the beams makes a step costly, and a few gains need far fewer steps than a network does.
- when: {controller: tuned}
  set:
    steps: 3_000_000
