using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>One measure of one host, on one service and in one direction: the unit that is learned and judged.</summary>
internal readonly record struct Behaviour(Address Host, byte MeasureId, Direction Direction, Service Service)
{
    public Measure Measure => Measure.All[MeasureId];

    /// <summary>The same for all the hosts that do this.</summary>
    public uint Group => GroupOf(MeasureId, Direction, Service);

    /// <summary>Whether the host is outside the home networks.</summary>
    public bool IsOfExternalHost => Direction == (Measure.IsOfResponder ? Direction.Outbound : Direction.Inbound);

    /// <summary>Whether it is what the Internet does to any reachable host: an outside host's scanning or guessing.</summary>
    public bool IsBackgroundNoise => Direction == Direction.Inbound && !Measure.IsOfResponder
        && (Measure.Evidence == AnomalyKind.HostScan || Measure.Kind == AnomalyKind.PasswordGuessing);

    public ulong Key => Fingerprint.Of(Fingerprint.Of(Host), 0, Group);

    public static Behaviour Of(Measure measure, in Connection connection) => new(
        measure.IsOfResponder ? connection.Flow.Destination : connection.Flow.Source,
        measure.Id, connection.Direction, measure.ServiceOf(connection));

    public static uint GroupOf(byte measure, Direction direction, Service service) =>
        ((uint)measure << 26) | ((uint)direction << 24) | service.Code;

    /// <summary>Such as " on tcp/445"; empty for any service.</summary>
    public string OnService() => Service == default ? ""
        : Service.IsRarePorts && (Measure.Scope & Scope.Class) != 0 ? $" on rare {Service} ports"
        : $" on {Service}";

    /// <summary>Saves this behaviour, or returns the saved one.</summary>
    public Behaviour Pass(Archive archive)
    {
        var passed = new Behaviour(archive.Pass(Host), archive.Pass(MeasureId), archive.Pass(Direction), Service.Pass(archive));
        return passed.MeasureId < Measure.All.Length && Enum.IsDefined(passed.Direction)
            ? passed
            : throw new InvalidDataException("A behaviour is of an unknown measure.");
    }
}
