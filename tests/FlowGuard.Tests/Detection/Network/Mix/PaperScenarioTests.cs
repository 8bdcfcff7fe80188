using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Detection.Network.Mix;

public sealed class PaperScenarioTests
{
    private static readonly Scenario Stationary = new(Scenario.Stationary);

    [Theory]
    [InlineData(Scenario.Stationary)]
    [InlineData(Scenario.DayNight)]
    public void Ten_seeded_runs_with_default_settings_find_the_anomaly_with_one_false_incident_at_most(string name)
    {
        int falseIncidents = 0;
        Parallel.For(1, 11, seed =>
        {
            var scenario = new Scenario(name) { Seed = seed };
            List<IncidentEvent> alerts = new EngineRun().Replay(scenario.Flows()).Alerts;
            Assert.Contains(alerts, alert => Reports(alert, scenario));
            Interlocked.Add(ref falseIncidents, alerts.Count - 1);
        });

        Assert.InRange(falseIncidents, 0, 1);
    }

    [Fact]
    public void The_download_is_found_by_a_baseline_that_holds_it()
    {
        IncidentEvent alert =
            Assert.Single(EngineRun.OfWindowTests().Train(Stationary.Flows()).Replay(Stationary.Flows()).Alerts);
        Assert.True(Reports(alert, Stationary), alert.Message);
        Assert.InRange(alert.Onset - Stationary.Truth()[0].Start, -EventTime.Minute, EventTime.Minute);
        Assert.All(alert.Findings[0].Samples, flow => Assert.InRange(flow.ReplyBytes, 300_000, 800_000));
    }

    [Theory]
    [InlineData(WindowThreshold.ClosedForm)]
    [InlineData(WindowThreshold.Gaussian)]
    [InlineData(WindowThreshold.Eigenvalue)]
    [InlineData(WindowThreshold.RobustPaper)]
    [InlineData(WindowThreshold.RobustSafe)]
    public void The_papers_settings_find_the_download_and_nothing_else(WindowThreshold threshold)
    {
        IncidentEvent alert = Assert.Single(RunAsInThePaper(threshold).Alerts);
        Assert.True(Reports(alert, Stationary), alert.Message);
    }

    [Fact]
    public void Sanovs_threshold_alarms_on_clean_traffic() =>
        Assert.True(RunAsInThePaper(WindowThreshold.Sanov).Alerts[0].Time < Stationary.Truth()[0].Start);

    private static bool Reports(IncidentEvent alert, Scenario scenario) =>
        scenario.Truth()[0] is var truth && alert.Time > truth.Start && alert.Time < truth.End
            && alert.Hosts.SequenceEqual(truth.Hosts);

    private static EngineRun RunAsInThePaper(WindowThreshold threshold)
    {
        void Configure(DetectionOptions options)
        {
            options.Disabled.Add("histogram");
            options.Windows = new WindowOptions
            {
                Alphabet = WindowAlphabet.Paper,
                Length = TimeSpan.FromSeconds(200),
                Threshold = threshold,
                FalseAlarmProbability = 0.001,
                Epsilon = 1e-10,
            };
        }

        return EngineRun.OfWindowTests(Configure).Train(Stationary.Flows()).Replay(Stationary.Flows());
    }
}
