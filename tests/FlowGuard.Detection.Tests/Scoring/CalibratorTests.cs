using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Scoring;

namespace FlowGuard.Detection.Tests.Scoring;

public class CalibratorTests
{
    private const int Days = 14, Minutes = Days * 24 * 60, SignsPerDay = 300;

    private static readonly ILookup<int, float> NoneOpen = Array.Empty<float>().ToLookup(_ => 0);

    public static MatrixTheoryData<double, double> Networks => new([1, 10, 100], [0.7, 1, 2]);

    [Theory]
    [MemberData(nameof(Networks))]
    public void FreshEvidencePassesTheThresholdAboutAsOftenAsTheBudgetSays(double budget, double scale)
    {
        var random = new Random(1);
        float Draw() => (float)((-scale * Math.Log(random.NextDouble())) - 3);
        var calibrator = new Calibrator(budget);
        for (int i = 0; i < Days * SignsPerDay; i++)
            calibrator.RecordEvidence(Draw(), random.Next(Minutes));
        calibrator.Fit(Minutes, NoneOpen, []);

        double perDay = Enumerable.Range(0, 200 * SignsPerDay).Count(_ => Draw() >= calibrator.Threshold) / 200.0;

        Assert.InRange(perDay, budget / 3, 2 * budget);
    }

    [Fact]
    public void TheRecordMakesACommonScoreLessRareAndNoScoreRarer()
    {
        var random = new Random(1);
        var behaviour = new Behaviour(default, Measure.Upload.Id, default, default);
        var calibrator = new Calibrator(1);
        for (int i = 0; i < 100; i++)
            calibrator.RecordScore(behaviour, 5 + random.NextSingle(), random.Next(Minutes));
        calibrator.Fit(Minutes, NoneOpen, []);

        Assert.InRange(calibrator.Rarity(behaviour, 5), -2.5, -1);
        Assert.Equal(5, calibrator.Rarity(behaviour with { MeasureId = Measure.Conversation.Id }, 5));
        double[] scores = [.. Enumerable.Range(-20, 100).Select(step => step / 4.0)];
        Assert.All(scores, score => Assert.True(calibrator.Rarity(behaviour, score) <= score));
        Assert.Equal(scores, scores.OrderBy(score => calibrator.Rarity(behaviour, score)));
    }

    [Fact]
    public void AFewAttacksInTheRecordHardlyMoveItsTail()
    {
        double RateWith(int attacks)
        {
            var random = new Random(1);
            var record = new ScoreRecord(128);
            for (int i = 0; i < 100 + attacks; i++)
                record.Add(i < 100 ? -MathF.Log(random.NextSingle()) : 100, 0);
            record.Fit(since: 0, Days, []);
            return record.PerDay(20);
        }

        Assert.InRange(RateWith(attacks: 3), RateWith(attacks: 0), 1e-4);
    }

    [Fact]
    public void OldScoresAreForgotten()
    {
        var record = new ScoreRecord(128);
        for (int i = 0; i < 20; i++)
            record.Add(5, now: i);

        record.Fit(since: 10, days: 1, []);

        Assert.Equal(10, record.PerDay(5));
    }
}
