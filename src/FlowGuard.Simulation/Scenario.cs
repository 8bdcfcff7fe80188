using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>What to simulate. The same values always give the same traffic.</summary>
/// <param name="Name">One of <see cref="Names"/>.</param>
internal sealed record Scenario(string Name)
{
    public const string OfficeName = "office", WindowsOffice = "windows-office", Workstation = "workstation";
    public const string Stationary = "paper-stationary", DayNight = "paper-day-night";

    /// <summary>Clean traffic before the paper's stationary scenario, for a replay to learn from.</summary>
    private static readonly TimeSpan LeadIn = TimeSpan.FromHours(1);

    public static IReadOnlyList<string> Names { get; } = [OfficeName, WindowsOffice, Workstation, Stationary, DayNight];

    public bool IsOffice => Name is OfficeName or WindowsOffice;

    /// <summary>Whether the traffic has lookups, hellos and leases. The workstation's always does.</summary>
    public bool HasNames { get; init; } = Name == Workstation;

    public int Seed { get; init; } = 1;

    /// <summary>The number of desks in the office.</summary>
    public int Hosts { get; init; } = 50;

    /// <summary>A Monday: at midnight for the paper's scenarios, and at ten for the others, whose clocks show UTC.</summary>
    public DateTimeOffset Start { get; init; } =
        new(2025, 3, 3, Name is Stationary or DayNight ? 0 : 10, 0, 0, TimeSpan.Zero);

    public TimeSpan Duration { get; init; } = Name switch
    {
        Stationary => LeadIn + TimeSpan.FromSeconds(7000),
        DayNight => TimeSpan.FromHours(72),
        Workstation => TimeSpan.FromMinutes(40),
        _ => TimeSpan.FromHours(3),
    };

    /// <summary>By default the paper's anomaly in its scenarios (V-C-1 and V-C-2), and none in the office.</summary>
    public IReadOnlyList<Attack> Attacks { get; init; } = Name switch
    {
        Stationary => [new(PaperNetwork.Download, LeadIn + TimeSpan.FromSeconds(1000))],
        DayNight => [new(PaperNetwork.LargerFlows, TimeSpan.FromHours(59))],
        _ => [],
    };

    /// <summary>The flows in start order, made as they are asked for.</summary>
    public IEnumerable<Flow> Flows() => Traffic().Select(simulated => simulated.Flow);

    /// <summary>The same, with their payloads.</summary>
    public IEnumerable<SimulatedFlow> Traffic()
    {
        foreach (SimulatedFlow flow in Build().Timeline.Run())
            yield return flow;
    }

    /// <summary>The attacks as they are staged.</summary>
    /// <exception cref="ScenarioException">An attack is unknown, or starts after the end.</exception>
    public IReadOnlyList<StagedAttack> Truth() => Build().Truth;

    private (Timeline Timeline, StagedAttack[] Truth) Build()
    {
        var timeline = new Timeline(Seed, EventTime.From(Start), EventTime.From(Start + Duration), HasNames);
        IReadOnlyList<AttackKind> kinds = AddBackground(timeline);
        return (timeline, [.. Attacks.Select(attack => AddAttack(attack, kinds, timeline))]);
    }

    private IReadOnlyList<AttackKind> AddBackground(Timeline timeline)
    {
        if (IsOffice)
        {
            var office = new Office(Hosts, timeline.NewRandom());
            new OfficeTraffic(office, timeline).AddAll();
            if (Name == WindowsOffice)
                new WindowsTraffic(office, timeline).AddAll();
            return [.. new OfficeAttacks(office).Kinds, .. new QuietAttacks(office).Kinds, .. new NamedAttacks(office).Kinds];
        }

        if (Name == Workstation)
        {
            var office = new Office(desks: 1, timeline.NewRandom());
            new OfficeTraffic(office, timeline).AddWorkstation();
            return new NamedAttacks(office).Kinds;
        }

        if (!Names.Contains(Name))
            throw new ScenarioException($"'{Name}' is not a scenario; choose from {string.Join(", ", Names)}.");
        var network = new PaperNetwork(dayAndNight: Name == DayNight);
        network.AddTo(timeline);
        return network.Kinds;
    }

    private StagedAttack AddAttack(Attack attack, IReadOnlyList<AttackKind> kinds, Timeline timeline)
    {
        AttackKind kind = kinds.FirstOrDefault(kind => kind.Name == attack.Name) ?? throw new ScenarioException(
            $"'{attack.Name}' is not an attack in {Name}; choose from {string.Join(", ", kinds.Select(kind => kind.Name))}.");
        if (kind.NeedsNames && !HasNames)
            throw new ScenarioException($"The attack {attack.Name} needs traffic with names; add --names.");
        if (attack.At >= Duration)
            throw new ScenarioException(
                $"The attack {attack.Name} starts at {attack.At}, but the simulation ends at {Duration}.");
        long start = timeline.Start + EventTime.From(attack.At);
        long end = Math.Min(timeline.End, start + EventTime.From(attack.Length ?? TimeSpan.FromMinutes(kind.Minutes)));
        return new StagedAttack(
            kind.Name, start, end, attack.Strength, kind.Add(new Stage(timeline, start, end, attack.Strength)));
    }
}
