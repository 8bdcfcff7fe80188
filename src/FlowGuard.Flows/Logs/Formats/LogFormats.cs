namespace FlowGuard.Flows.Logs.Formats;

internal static class LogFormats
{
    /// <summary>A record is of the first format that one of its names identifies, or else of the last.</summary>
    public static readonly LogFormat[] All =
    [
        new NameLog(),
        new OcsfLog(),
        new SecurityOnionLog(),
        new EcsLog(),
        new AzureLog(),
        new AwsFirewallLog(),
        new PaloAltoLog(),
        new PfSenseLog(),
        new CiscoFtdLog(),
        new CiscoAsaLog(),
        new MerakiLog(),
        new SonicWallLog(),
        new WatchGuardLog(),
        new StormshieldLog(),
        new ProxmoxLog(),
        new NetfilterLog(),
        new CheckPointLog(),
        new SophosLog(),
        new JuniperLog(),
        new FortiGateLog(),
        new MikroTikLog(),
        new WindowsFirewallLog(),
        new ZeekLog(),
        new PmacctLog(),
        new SuricataLog(),
        new Goflow2Log(),
        new ArgusLog(),
        new AwsVpcLog(),
        new CicFlowMeterLog(),
        new NfdumpLog(),
        new SplunkLog(),
        new GoogleCloudLog(),
        new PlainLog(),
    ];

    public static int Plain => All.Length - 1;
}
