using FlowGuard.Detection.Collections;

namespace FlowGuard.Detection.Tests.Collections;

public class RepeatedKeysTests
{
    [Fact]
    public void EveryRepeatIsFoundAndFewOtherKeysAreTakenForOne()
    {
        var keys = new RepeatedKeys();
        foreach (int count in (int[])[5000, 2, 4000])
        {
            ulong[] all = [.. Enumerable.Range(0, count).Select(i => Fingerprint.Of((ulong)i, 0, 1))];
            ulong[] repeats = all[..((count / 50) + 1)];
            keys.Reset(all.Length + repeats.Length);
            Array.ForEach([.. all, .. repeats], keys.Add);

            Assert.All(repeats, key => Assert.True(keys.MayHave(key)));
            Assert.InRange(all.Except(repeats).Count(keys.MayHave), 0, count / 10);
        }
    }
}
