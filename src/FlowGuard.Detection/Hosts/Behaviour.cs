using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>One measure of one host, on one service and in one direction: the unit that is learned and tested.</summary>
internal readonly record struct Behaviour(Address Host, byte MeasureId, Direction Direction, Service Service)
{
    public Measure Measure => Measure.All[MeasureId];

    /// <summary>The same for all the hosts that do this.</summary>
    public uint Group => GroupOf(MeasureId, Direction, Service);

    /// <summary>Whether the host is outside, and opened the connections.</summary>
    public bool IsOfExternalHost => Direction == Direction.Inbound && !Measure.IsOfResponder;

    public ulong Key => Fingerprint.Of(Fingerprint.Of(Host), 0, Group);

    public static uint GroupOf(byte measure, Direction direction, Service service) =>
        ((uint)measure << 26) | ((uint)direction << 24) | service.Code;

    public static Behaviour Load(BinaryReader reader) =>
        new(reader.ReadAddress(), reader.ReadByte(), (Direction)reader.ReadByte(), Service.Load(reader));

    public void Save(BinaryWriter writer)
    {
        writer.Write(Host);
        writer.Write(MeasureId);
        writer.Write((byte)Direction);
        Service.Save(writer);
    }
}
