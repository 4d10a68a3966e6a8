"""`controller=tuned`: CMA-ES over a classical law's named gains."""
