using FlowGuard.Detection.Hosts;

namespace FlowGuard.Detection.Tests.Hosts;

public class ExcursionTests
{
    [Theory]
    [InlineData(0.3f, 3)]
    [InlineData(0.3f, 5)]
    [InlineData(0.6f, 4)]
    public void ExcessesFromTheAssumedTailAlarmNoMoreOftenThanTheThresholdPromises(float scale, double threshold)
    {
        const int Frames = 100_000;
        var random = new Random(1);
        Excursion excursion = Start(scale);
        int alarms = 0;
        for (int i = 0; i < Frames; i++)
        {
            excursion.Profile.Current = (float)(excursion.Ceiling * Math.Pow(1 - random.NextDouble(), -scale));
            excursion.CloseFrame();
            if (excursion.Statistic >= threshold)
                (alarms, excursion) = (alarms + 1, Start(scale));
        }

        Assert.InRange(alarms, 1, Frames * Math.Exp(-threshold));
    }

    [Fact]
    public void APreviewIsWhatTheFramesEndWouldGiveAndLeavesNoTrace()
    {
        var random = new Random(1);
        Excursion previewed = Start(0.3f), plain = Start(0.3f);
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

    private static Excursion Start(float scale) =>
        new() { Profile = new Profile(default), Onset = 0, Ceiling = 10, Usual = 10, Scale = scale, Threshold = 0 };
}
