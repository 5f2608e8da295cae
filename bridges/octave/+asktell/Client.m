classdef Client < handle
    % A study on an asktell server, to drive or to work for. See README.md.
    %
    %   client = asktell.Client('endpoint', E, 'study', S, 'key', K, 'timeout', 10, 'lease', 3600)
    %
    % The first three default to ASKTELL_ENDPOINT, ASKTELL_STUDY and ASKTELL_KEY. TIMEOUT is for the
    % first contact; later calls wait for the server's return. There is no thread for heartbeats, so
    % trials are held for LEASE seconds: make that longer than any evaluation.

    properties (SetAccess = private)
        done = false % as of the latest reply
    end

    properties (Access = private)
        connection
        identity
        lease
        asks = 0
        held = []
        fingerprints = {} % of the trials that are held
    end

    methods
        function self = Client(varargin)
            parser = inputParser();
            parser.FunctionName = 'asktell.Client';
            for name = {'endpoint', 'study', 'key'}
                parser.addParameter(name{1}, '', @ischar);
            end
            positive = @(value) isnumeric(value) && isscalar(value) && value > 0 && isfinite(value);
            parser.addParameter('timeout', 10, positive);
            parser.addParameter('lease', 3600, positive);
            parser.parse(varargin{:});
            options = parser.Results;
            for name = {'endpoint', 'study', 'key'}
                if isempty(options.(name{1}))
                    options.(name{1}) = getenv(['ASKTELL_' upper(name{1})]);
                end
            end
            if isempty(options.endpoint)
                error('asktell:endpoint', ...
                      'no endpoint; pass the one that the server printed, or set ASKTELL_ENDPOINT');
            end
            [~, unique_name] = fileparts(tempname()); % rand would disturb the user's stream
            self.identity = struct('worker', sprintf('%s-%d', unique_name, tic()));
            if ~isempty(options.study), self.identity.study = options.study; end
            self.lease = options.lease;
            self.connection = asktell.internal.Connection(options.endpoint, options.key);
            self.connection.request(struct('op', 'hello'), options.timeout);
        end

        function work(self, simulate)
            % Scores trials with SIMULATE(PARAMS) until the study is done. An error fails the trial.
            if exist('OCTAVE_VERSION', 'builtin'), crash_dumps_octave_core(false, 'local'); end
            on_interruption = onCleanup(@() self.release());
            about_a_result = strcat('asktell:', ...
                                    {'bad_result', 'bad_request', 'bad_message', 'too_large'});
            foreign = {'asktell:wrong_trial', 'asktell:unknown_trial'};
            while ~self.done
                trial = self.ask();
                if isempty(trial), continue; end
                result = struct('id', trial.id);
                try
                    result.outputs = simulate(trial.params);
                catch problem
                    result.error = problem.message;
                end
                try
                    self.report(result, false);
                catch problem
                    if any(strcmp(problem.identifier, foreign))
                        fprintf(2, 'A result was left out: %s\n', problem.message);
                        self.release();
                        continue
                    end
                    if ~any(strcmp(problem.identifier, about_a_result)), rethrow(problem); end
                    self.fail(trial.id, problem.message);
                end
            end
        end

        function create(self, study, definition)
            % Creates or opens a study under the server's root, from a struct or TOML text.
            if isfield(self.identity, 'study') && ~strcmp(study, self.identity.study)
                self.release();
            end
            self.request('create', 'study', study, 'store', NaN, 'definition', definition);
            self.identity.study = study;
        end

        function trials = ask(self, n)
            % A row of up to N structs with id and params; empty after a second without work.
            if nargin < 2, n = 1; end
            self.asks = self.asks + 1;
            reply = self.request('ask', 'n', n, 'wait', 1, 'lease', self.lease, ...
                                 'request', self.asks);
            trials = struct('id', {}, 'params', {});
            if ~isempty(reply.trials), trials = reply.trials(:)'; end
            self.held = [self.held, trials.id];
            if isfield(trials, 'fingerprint')
                self.fingerprints(numel(self.held) + (1 - numel(trials):0)) = {trials.fingerprint};
            end
        end

        function tell(self, id, outputs)
            % Reports a struct of outputs, or the objective. It is on disk when this returns.
            self.report(struct('id', id, 'outputs', {outputs}), true);
        end

        function fail(self, id, reason)
            if nargin < 3, reason = 'failed'; end
            self.report(struct('id', id, 'error', reason), true);
        end

        function trial = best(self)
            % A struct with id, params, outputs and feasible; empty if no trial has succeeded.
            reply = self.request('best');
            trial = reply.best;
        end

        function pause(self)
            self.request('pause');
        end

        function resume(self)
            self.request('resume');
        end

        function close(self)
            % Gives back the trials that were not told.
            self.release();
            if ~isempty(self.connection), self.connection.close(); end
        end

        function delete(self)
            self.close();
        end
    end

    methods (Hidden) % not private, which Octave would deny to the handle in onCleanup
        function release(self)
            if isempty(self.held), return; end
            self.held = [];
            self.fingerprints = {};
            try
                self.connection.request(self.signed('tell', 'release', true), 1);
            catch
                % The server is away, so the leases must run out.
            end
        end
    end

    methods (Access = private)
        function report(self, result, strict)
            at = find(self.held == result.id, 1);
            stamped = at(at <= numel(self.fingerprints));
            if stamped, result.fingerprint = self.fingerprints{at}; end
            self.request('tell', 'results', {result}, 'strict', strict);
            self.held(at) = [];
            self.fingerprints(stamped) = [];
        end

        function reply = request(self, varargin)
            reply = self.connection.request(self.signed(varargin{:}), Inf);
            self.identity.store = reply.store;
            self.done = strcmp(reply.state, 'done');
        end

        function message = signed(self, op, varargin)
            message = self.identity;
            message.op = op;
            for k = 1:2:numel(varargin)
                message.(varargin{k}) = varargin{k + 1};
            end
        end
    end
end
