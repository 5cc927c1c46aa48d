"""An alarm sounds when 3 of any 5 readings are high. One in a hundred is high by chance."""

import consecknf as ck

wait = ck.waiting_time(f=3, window=5, q=0.01)
print(f"mean readings to a false alarm: {wait.mean():.0f}")
print(f"chance of one in a day of 1440 readings: {wait.cdf(1440):.2%}")
