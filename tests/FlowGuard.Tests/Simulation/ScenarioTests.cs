using FlowGuard.Detection.Connections;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Simulation;

public sealed class ScenarioTests
{
    private static readonly Scenario Clean = new(Scenario.OfficeName) { Duration = TimeSpan.FromMinutes(30) };
    private static readonly Subnet[] SetAside =
        [.. "198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 2001:db8::/32".Split(' ').Select(Subnet.Parse)];

    public static TheoryData<string> AttackNames =>
        [.. new OfficeAttacks(new Office(3, new Random(1))).Kinds.Select(kind => kind.Name)];

    [Fact]
    public void A_seed_fixes_the_traffic()
    {
        Assert.Equal(Clean.Flows(), Clean.Flows());
        Assert.NotEqual(Clean.Flows(), (Clean with { Seed = 2 }).Flows());
    }

    [Theory]
    [MemberData(nameof(AttackNames))]
    public void An_attack_changes_only_what_its_truth_says(string name)
    {
        Scenario attacked = Clean with { Attacks = [new(name, TimeSpan.FromMinutes(10), Length: TimeSpan.FromMinutes(5))] };
        StagedAttack truth = Assert.Single(attacked.Truth());
        Flow[] flows = [.. attacked.Flows()];
        Assert.Equal(flows.Select(flow => flow.Start).Order(), flows.Select(flow => flow.Start));
        Assert.DoesNotContain(
            flows.SelectMany(flow => new[] { flow.Source, flow.Destination }),
            address => !HomeNetworks.Private.Contains(address) && !SetAside.Any(subnet => subnet.Contains(address)));

        HashSet<Flow> changed = [.. flows];
        changed.SymmetricExceptWith(Clean.Flows());
        Assert.NotEmpty(changed);
        Assert.All(changed, flow =>
        {
            Assert.InRange(flow.Start, truth.Start, truth.End + (2 * EventTime.Minute));
            Assert.True(truth.Hosts.Count == 0 || truth.Hosts.Contains(flow.Source) || truth.Hosts.Contains(flow.Destination));
        });
    }

    [Fact]
    public void The_office_has_days_nights_weekends_and_a_few_busy_desks()
    {
        Scenario friday =
            Clean with { Start = new DateTimeOffset(2025, 3, 7, 0, 0, 0, TimeSpan.Zero), Duration = TimeSpan.FromHours(36) };
        Flow[] flows = [.. friday.Flows()];
        ILookup<long, Flow> hours = flows.ToLookup(flow => (flow.Start - EventTime.From(friday.Start)) / EventTime.Hour);
        Assert.True(hours[10].Count() > 4 * hours[3].Count());
        Assert.True(hours[10].Count() > 3 * hours[24 + 10].Count());
        Assert.Contains(hours[2], flow => flow.Destination == Office.BackupServer && flow.Bytes > 1e8);
        Assert.Contains(hours[10], flow => !flow.Source.IsV4);
        int[] perDesk =
            [.. Enumerable.Range(0, 50).Select(desk => hours[10].Count(flow => flow.Source == Office.Desk(desk))).Order()];
        Assert.True(perDesk[^1] > 3 * perDesk[25]);
    }
}
