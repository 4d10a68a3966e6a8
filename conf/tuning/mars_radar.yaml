# Settings that work for task=mars_radar; docs/configuration.md explains the format.

- include: mars_landing

- when: {algorithm: ppo, budget: paper}
  set:
    steps: 27_000_000
