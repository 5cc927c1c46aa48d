"""A call drops when 10 packets in a row are lost. The link loses 5% of 1000 packets."""

import consecknf as ck

call, link = ck.Consecutive(k=10, n=1000), ck.Bursts.from_rate(q=0.05, length=4)
print(f"independent losses: {call.unreliability(q=0.05):.1e}")
print(f"bursts of 4: {call.unreliability(q=link):.2f}")
print(f"99% of calls have no gap longer than {ck.longest_run(n=1000, q=link).ppf(0.99):.0f}")
