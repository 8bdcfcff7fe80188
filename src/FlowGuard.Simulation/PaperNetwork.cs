using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>
/// The network of Zhang and Paschalidis, section V-C: eight users who fetch from a server and three Internet nodes.
/// The paper gives no rates or sizes, so those are ours.
/// </summary>
internal sealed class PaperNetwork(bool dayAndNight)
{
    public const string Download = "download", LargerFlows = "larger-flows";
    private const int Users = 8, Culprit = 1;
    private const double FlowsPerUserAndSecond = 0.1, PeakBytes = 50_000, SizeSigma = 0.08, BytesPerSecond = 25_000;
    private static readonly Address[] Servers =
        [Address.Parse("10.0.0.20"), Internet.Site(0), Internet.Site(1), Internet.Site(2)];
    private readonly List<(Stage Stage, double Factor)> _enlargements = [];

    public IReadOnlyList<AttackKind> Kinds =>
    [
        new(Download, 500 / 60.0, stage => Enlarge(stage, by: 9)),
        new(LargerFlows, 80, stage => Enlarge(stage, by: 0.3)),
    ];

    public void AddTo(Timeline timeline) => timeline.AtRandom(Users * FlowsPerUserAndSecond, (net, time) =>
    {
        int user = net.Random.Next(Users);
        double size = net.Random.LogNormal(PeakBytes * Level(time), SizeSigma);
        foreach ((Stage stage, double factor) in _enlargements)
        {
            if (user == Culprit && time >= stage.Start && time < stage.End)
                size *= factor;
        }

        net.Tcp(time, Office.Desk(user), net.Random.Pick(Servers), 443, 400, size, size / BytesPerSecond);
    });

    // Half the peak at 04:00, and the peak at 16:00.
    private double Level(long time) =>
        dayAndNight ? 0.75 - (0.25 * Math.Cos(Math.Tau * (time - (4 * EventTime.Hour)) / EventTime.Day)) : 1;

    private Address[] Enlarge(Stage stage, double by)
    {
        _enlargements.Add((stage, 1 + (by * stage.Strength)));
        return [Office.Desk(Culprit)];
    }
}
