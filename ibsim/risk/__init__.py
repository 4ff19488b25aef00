"""From simulated defaults to PD, LGD and bank capital."""
