using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Detection.Network.Mix;

/// <summary>The window tests alone, on public recordings.</summary>
public sealed class RecordedTrafficTests
{
    [Fact]
    public void The_factory_scan_is_found_after_fourteen_minutes_of_learning()
    {
        EngineRun run = EngineRun.OfWindowTests(options => options.Learning = TimeSpan.FromMinutes(14))
            .Replay(Read("factory/scan.pcap.gz"));
        run.Engine.Finish();
        Assert.Equal(Address.Parse("198.18.134.99"), Assert.Single(run.Alerts).Hosts[0]);
    }

    [Fact]
    public void The_campus_has_no_incident_but_the_staged_flood()
    {
        IncidentEvent alert = Assert.Single(EngineRun.OfWindowTests(options => options.Home.Add("147.32.0.0/16"))
            .Train(Read("campus/train.binetflow.gz")).Replay(Read("campus/test.binetflow.gz", "campus/staged.binetflow.gz"))
            .Alerts);
        Assert.Equal([Address.Parse("147.32.85.22")], alert.Hosts);
    }

    private static IEnumerable<Flow> Read(params string[] files) =>
        FlowReader.Read([.. files.Select(file => Repository.Shared($"traffic/{file}"))]);
}
