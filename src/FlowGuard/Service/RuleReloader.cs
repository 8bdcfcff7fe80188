using System.Runtime.InteropServices;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Lists;
using FlowGuard.Supervision;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Service;

/// <summary>
/// Reads the settings again when a file changes or on SIGHUP. Settings with a mistake leave the rules as they were. The lists
/// that the settings name are read again when they change.
/// </summary>
internal sealed class RuleReloader(ServiceRequest request, ILogger log) : BackgroundService
{
    private readonly ListFiles _lists = ListFiles.Open(request.Settings.Detection, log.ListWarning);
    private volatile DetectionOptions _current = request.Settings.Detection;
    private volatile bool _signalled;
    private string _seen = Stamp(request.SettingsFiles);

    public DetectionOptions Current => _current;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using PosixSignalRegistration? hangUp = OperatingSystem.IsWindows()
            ? null
            : PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal => _signalled = signal.Cancel = true);
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(1));
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            _lists.Refresh(_current, log.ListLoaded,
                (cause, isKept) => log.ListRefused(cause, isKept ? "the last good list stays in use" : "it is not in use"));
            string stamp = Stamp(request.SettingsFiles);
            if (stamp == _seen && !_signalled)
                continue;
            (_seen, _signalled) = (stamp, false);
            try
            {
                _current = request.Reload().Detection;
                log.RulesReloaded(_current.Suppress.Count, _current.Forbidden.Count, _current.Maintenance.Count);
            }
            catch (UsageException e)
            {
                log.RulesKept(e.Message);
            }
        }
    }

    private static string Stamp(string[] files) => string.Join(' ', files.Select(FileStamp.Of));
}
