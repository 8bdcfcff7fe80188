using System.Net.NetworkInformation;
using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>The hosts of the simulated office, and their habits.</summary>
internal sealed class Office
{
    private const int DesksPerSubnet = 200;
    private const uint FirstDeskSubnet = 0x0A01_0000;
    private const ulong DeskPrefixV6 = 0xFD00_0000_0001_0000, FirstDeskV6 = 0x10;
    private readonly double[] _cumulativeActivity, _arrivals;

    public Office(int desks, Random random)
    {
        _cumulativeActivity = new double[desks];
        _arrivals = new double[desks];
        double total = 0;
        for (int desk = 0; desk < desks; desk++)
        {
            _cumulativeActivity[desk] = total += random.Pareto(shape: 1.5, most: 15);
            _arrivals[desk] = 7 + random.NextDouble() + random.NextDouble();
        }
    }

    public static Address Gateway { get; } = Address.Parse("10.0.0.2");

    public static Address Monitor { get; } = Address.Parse("10.0.0.9");

    public static Address DomainController { get; } = Address.Parse("10.0.0.10");

    public static Address FileServer { get; } = Address.Parse("10.0.0.20");

    public static Address BackupServer { get; } = Address.Parse("10.0.0.21");

    public static Address MailServer { get; } = Address.Parse("10.0.0.25");

    public static Address NameServer { get; } = Address.Parse("10.0.0.53");

    public static Address WebServer { get; } = Address.Parse("10.0.1.80");

    public static Address WebServerV6 { get; } = Address.Parse("fd00:0:0:1::80");

    public static IReadOnlyList<Address> Servers { get; } = [FileServer, MailServer, NameServer, WebServer, BackupServer];

    public int Desks => _arrivals.Length;

    /// <summary>Desks fill 10.1.0.10 to 10.1.0.209, then 10.1.1.10 and so on.</summary>
    public static Address Desk(int desk) =>
        Address.FromV4(FirstDeskSubnet + (uint)((desk / DesksPerSubnet * 256) + 10 + (desk % DesksPerSubnet)));

    public static Address DeskV6(int desk) => new(DeskPrefixV6, FirstDeskV6 + (ulong)desk);

    public static string DeskName(int desk) => $"desk-{desk + 1}";

    /// <summary>The MAC that an address's packets come from: its host's own in the office, and otherwise the router's.</summary>
    public static PhysicalAddress Mac(Address address)
    {
        Address host = address.High == DeskPrefixV6 ? Desk((int)(address.Low - FirstDeskV6))
            : address == WebServerV6 ? WebServer
            : address;
        uint number = host.IsV4 && (uint)host.Low >> 24 == 10 ? (uint)host.Low : 1;
        return new([2, 0, (byte)(number >> 24), (byte)(number >> 16), (byte)(number >> 8), (byte)number]);
    }

    /// <summary>How busy the office is as a whole, from a little over 0 at night to 1 on a weekday's noon.</summary>
    public static double Bustle(long time) =>
        0.15 + ((IsWeekend(time) ? 0.2 : 0.85) * Math.Pow(Math.Sin(Math.PI * (Hour(time) - 1) / 24), 4));

    /// <summary>Draws a desk in proportion to its heavy-tailed activity.</summary>
    public int BusyDesk(Random random)
    {
        int found = Array.BinarySearch(_cumulativeActivity, random.NextDouble() * _cumulativeActivity[^1]);
        return found < 0 ? ~found : found;
    }

    /// <summary>One of the four desks that a desk shares files with; it is a mutual relation.</summary>
    public int Colleague(int desk, Random random) => (desk + (2 * Desks) + random.Pick([-2, -1, 1, 2])) % Desks;

    /// <summary>
    /// A desk's share of its full activity: nine hours on weekdays with a lull for lunch, and a trickle otherwise.
    /// </summary>
    public double Presence(int desk, long time)
    {
        double worked = Hour(time) - _arrivals[desk];
        return IsWeekend(time) || worked is < 0 or > 9 ? 0.04 : worked is > 4 and < 4.75 ? 0.4 : 1;
    }

    private static double Hour(long time) => (double)(time % EventTime.Day) / EventTime.Hour;

    // Day 0 was a Thursday.
    private static bool IsWeekend(long time) => time / EventTime.Day % 7 is 2 or 3;
}
