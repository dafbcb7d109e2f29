"""The Kalman filter and smoother, with exact derivatives of the likelihood."""
