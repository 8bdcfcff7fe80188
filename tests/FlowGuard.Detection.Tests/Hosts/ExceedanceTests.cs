using FlowGuard.Detection.Hosts;

namespace FlowGuard.Detection.Tests.Hosts;

public class ExceedanceTests
{
    [Theory]
    [InlineData(0.3f, 3)]
    [InlineData(0.3f, 5)]
    [InlineData(0.6f, 4)]
    public void ExcessesFromTheAssumedTailAlarmNoMoreOftenThanTheThresholdPromises(float scale, double threshold)
    {
        const int Frames = 100_000;
        var random = new Random(1);
        Exceedance exceedance = Start(scale);
        int alarms = 0;
        for (int i = 0; i < Frames; i++)
        {
            exceedance.Profile.Current = (float)(exceedance.Ceiling * Math.Pow(1 - random.NextDouble(), -scale));
            exceedance.CloseFrame();
            if (exceedance.Statistic >= threshold)
                (alarms, exceedance) = (alarms + 1, Start(scale));
        }

        Assert.InRange(alarms, 1, Frames * Math.Exp(-threshold));
    }

    [Fact]
    public void APreviewIsWhatTheFramesEndWouldGiveAndLeavesNoTrace()
    {
        var random = new Random(1);
        Exceedance previewed = Start(0.3f), plain = Start(0.3f);
        for (int i = 0; i < 200; i++)
        {
            previewed.Profile.Current = plain.Profile.Current = random.Next(0, 100);
            previewed.Preview();
            plain.CloseFrame();
            Assert.Equal(plain.Statistic, previewed.Statistic);
            previewed.CloseFrame();
            Assert.Equal(plain.Statistic, previewed.Statistic);
        }
    }

    [Fact]
    public void APeakSeenOnceIsTrustedOnlyALittleAndOneSeenAgainFully()
    {
        var profile = new Profile(default);
        profile.Learn(1000, now: 19, episode: 20);
        profile.Learn(900, now: 21, episode: 20);
        Assert.Equal(30, profile.Ceiling(assumed: 10));

        profile.Learn(800, now: 60, episode: 20);
        Assert.Equal(1000, profile.Ceiling(assumed: 10));
    }

    private static Exceedance Start(float scale) =>
        new() { Profile = new Profile(default), Onset = 0, Ceiling = 10, Usual = 10, Scale = scale, Threshold = 0 };
}
