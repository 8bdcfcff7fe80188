using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Detection;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Inputs.Devices;

/// <summary>One simulated office, written as each device would report it and read back, gives the same incidents.</summary>
public sealed class SameIncidentsTests
{
    private static readonly Scenario Attacked = OfficeOf(
        hours: 1,
        Attack("host-scan", 36),
        Attack("password-guessing", 40, minutes: 5),
        Attack("upload", 46, minutes: 6),
        Attack("port-scan", 54, strength: 0.3)) with
    {
        Hosts = 12,
        Seed = 7,
    };

    private static readonly Flow[] Traffic = [.. Attacked.With(Download())];
    private static readonly string[] Expected = Incidents(Traffic);

    public static TheoryData<string> Exporters => [.. ExportManners.All.Keys];

    public static TheoryData<string> Logs => [.. LogManners.All.Keys];

    [Fact]
    public void The_traffic_itself_gives_one_incident_for_each_attack() => Assert.Equal(
        Attacked.Truth().Select(attack => attack.Hosts[0].ToString()).Order(),
        Expected.Select(incident => incident.Split(' ')[1]).Order());

    [Theory]
    [MemberData(nameof(Exporters))]
    public void Flow_export(string device) => Assert.Equal(Expected, Incidents(ExportManners.SendAndDecode(device, Traffic)));

    [Theory]
    [MemberData(nameof(Logs))]
    public void Log(string device) => Assert.Equal(Expected, Incidents(LogManners.WriteAndRead(device, Traffic)));

    // Harmless, but an upload to anyone who mixes up its two directions.
    private static List<Flow> Download() => Repeat(
        42.1, 1, 1, (net, time, _) => net.Tcp(time, Office.Desk(2), Address.Parse("198.51.100.200"), 443, 900, 2e9, 400));

    private static string[] Incidents(IEnumerable<Flow> flows) =>
    [
        .. EngineRun.Over(flows.Order(), options => options.Learning = TimeSpan.FromMinutes(30)).Alerts
            .Select(alert => $"{alert.Findings[0].Kind} {alert.Hosts[0]}").Order(),
    ];
}
