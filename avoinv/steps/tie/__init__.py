"""The tie of gathers to wells: their times, the wavelets, the noise and the prior."""
