using System.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>IANA's names of the commonest ports, which some tools print in place of the number.</summary>
internal static class ServiceNames
{
    private static readonly (string Name, int Port)[] Services =
    [
        ("http", 80), ("www", 80), ("https", 443), ("domain", 53), ("ftp-data", 20), ("ftp", 21), ("ssh", 22), ("telnet", 23),
        ("smtp", 25), ("bootps", 67), ("bootpc", 68), ("tftp", 69), ("kerberos", 88), ("pop3", 110), ("sunrpc", 111),
        ("ntp", 123), ("epmap", 135), ("netbios-ns", 137), ("netbios-dgm", 138), ("netbios-ssn", 139), ("imap", 143),
        ("imap2", 143), ("snmp", 161), ("bgp", 179), ("ldap", 389), ("microsoft-ds", 445), ("isakmp", 500), ("syslog", 514),
        ("dhcpv6-client", 546), ("dhcpv6-server", 547), ("submission", 587), ("ldaps", 636), ("imaps", 993), ("pop3s", 995),
        ("ms-sql-s", 1433), ("ssdp", 1900), ("nfs", 2049), ("mysql", 3306), ("ms-wbt-server", 3389), ("sip", 5060),
        ("mdns", 5353), ("llmnr", 5355), ("postgresql", 5432), ("http-alt", 8080),
    ];

    public static bool TryFind(ReadOnlySpan<byte> text, out long port)
    {
        foreach ((string name, int number) in Services)
        {
            port = number;
            if (Ascii.EqualsIgnoreCase(text, name))
                return true;
        }

        port = 0;
        return false;
    }
}
